"""Keeps the signing key and the certificate in a folder, so that they stay trusted after a restart."""

import os
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from joserfc.errors import JoseError
from joserfc.jwk import RSAKey

from reconciler.simulator.tenant import KEY_PARAMETERS, signing_key
from reconciler.simulator.tls import Certificate, certificate_files, generate_certificate, write_private


def kept_key(folder: Path) -> RSAKey:
    """The folder's signing key, made on first use. Raises ValueError if the file holds something else."""
    with suppress(FileExistsError):
        folder.mkdir(parents=True)
        folder.chmod(0o755)  # An application under another user must reach the certificate in it.
    path = folder / "signing-key.pem"
    if not os.path.lexists(path):
        write_private(path, signing_key().as_pem(private=True))
    with suppress(ValueError, TypeError, JoseError):
        key = RSAKey.import_key(path.read_bytes(), KEY_PARAMETERS)
        if key.is_private:
            key.ensure_kid()
            return key
    raise ValueError(f"{path} is not an RSA private key")


def kept_certificate(folder: Path) -> Certificate:
    """The folder's certificate. A new one is made if it is missing, damaged or about to expire."""
    files = certificate_files(folder)
    with suppress(FileNotFoundError, ValueError):
        expiry = x509.load_pem_x509_certificate(files.path.read_bytes()).not_valid_after_utc
        if files.key_path.is_file() and expiry > datetime.now(UTC) + timedelta(days=1):
            return files
    return generate_certificate(folder)
