"""GitOps for Auth0's OIDC Back-Channel Logout settings.

The public interface is the `logoutctl` command. Every module in this package is internal.
"""

__version__ = "0.4.0"
