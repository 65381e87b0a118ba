"""An import changes only the lines that must change, however the file was written."""

import codecs
import json
import re
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from reconciler.editing.text_edits import edited
from tests.support.blocks import OFF, URL, custom, everything, live, url_only, with_metadata, write

NEW_URL = "https://new.example.com/logout"
COMMENTED = f"""\
# Owned by payments.
name: 'Web'   # as in the Dashboard

oidc_logout:
    backchannel_logout_urls:
    - "{URL}"  # the new cluster
    backchannel_logout_initiators:
        selected_initiators:
            - idp-logout
            - session-revoked  # since the incident
            - rp-logout
        mode: custom
# The end.
"""
FLOW = f"""\
name: Web
oidc_logout: {{backchannel_logout_urls: [{URL}], backchannel_logout_initiators: LIST}}  # short
"""
LIST = "{mode: custom, selected_initiators: [rp-logout, session-revoked, idp-logout]}"


def updated(cli, tenant, content, block, file="web.yaml"):
    tenant(live("Web", block), live("Other", url_only()))
    path = write(f"clients.d/{file}", content)
    result = cli("import", "--update", "--only", "Web")
    assert result.code == 0, result.err
    assert cli("plan", "--detailed-exitcode").code == 0
    return path.read_bytes() if isinstance(content, bytes) else path.read_text()


@pytest.mark.parametrize(
    ("block", "old", "new"),
    [
        (custom("session-revoked", url=NEW_URL), URL, NEW_URL),
        (
            custom("session-revoked", "account-deleted"),
            "- rp-logout\n",
            "- rp-logout\n            - account-deleted\n",
        ),
        (custom(), "- session-revoked  #", "#"),
        (OFF, f'urls:\n    - "{URL}"  #', "urls: []\n    #"),
        (
            with_metadata(custom("session-revoked")),
            "custom\n",
            "custom\n    backchannel_logout_session_metadata:\n        include: true\n",
        ),
    ],
)
def test_only_the_lines_that_must_change_do(cli, tenant, block, old, new):
    assert updated(cli, tenant, COMMENTED, block) == COMMENTED.replace(old, new)


@pytest.mark.parametrize(
    ("block", "new"),
    [
        (custom(), LIST.replace("session-revoked, ", "")),
        (custom("session-revoked", "account-deleted"), LIST.replace("]", ", account-deleted]")),
        (everything(), "{mode: all}"),
    ],
)
def test_brackets_stay_brackets(cli, tenant, block, new):
    assert updated(cli, tenant, FLOW.replace("LIST", LIST), block) == FLOW.replace("LIST", new)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_encoding_line_endings_and_other_documents_survive(cli, tenant, newline, mark, encoding):
    def saved(text):
        other = f"# Café\nname:   Other\noidc_logout: {json.dumps(url_only())}\n--- # next\n"
        return mark + (other + text).rstrip("\n").replace("\n", newline).encode(encoding)

    expected = COMMENTED.replace("- rp-logout\n", "- rp-logout\n            - account-deleted\n")
    assert updated(cli, tenant, saved(COMMENTED), custom("session-revoked", "account-deleted")) == saved(
        expected
    )


@pytest.mark.parametrize("indent", [None, 2, 4, "\t"])
@pytest.mark.parametrize("block", [custom("account-deleted"), with_metadata(everything(NEW_URL)), url_only()])
def test_json_keeps_its_layout(cli, tenant, indent, block):
    def saved(block):
        return json.dumps({"name": "Web", "exempt": "🚪 a\\b", "oidc_logout": block}, indent=indent)

    assert updated(cli, tenant, saved(custom("session-revoked")), block, "web.json") == saved(block)


@pytest.mark.parametrize("block", [url_only(NEW_URL), OFF])
def test_a_comment_on_a_block_scalar_survives(cli, tenant, block):
    text = f"name: Web\noidc_logout:\n  backchannel_logout_urls:\n    - >- # why\n      {URL}\n"
    assert "# why\n" in updated(cli, tenant, text, block)


def test_a_files_permissions_and_a_link_to_it_stay(cli, tenant):
    write("clients.d/.real", COMMENTED).chmod(0o640)
    Path("clients.d/web.yaml").symlink_to(".real")
    assert NEW_URL in updated(cli, tenant, COMMENTED, custom(url=NEW_URL))
    assert (Path("clients.d/web.yaml").is_symlink(), Path("clients.d/.real").stat().st_mode & 0o777) == (
        True,
        0o640,
    )


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            f"oidc_logout: &block {json.dumps(OFF)}\noverrides: {{a: {{oidc_logout: *block}}}}",
            "the anchor &block",
        ),
        (f"<<: {{oidc_logout: {json.dumps(OFF)}}}\nenvironments: [a]", "a merge key"),
    ],
)
def test_what_is_shared_is_refused_with_the_reason(cli, tenant, text, reason):
    sim = tenant(live("Web", everything()))
    write("logoutctl.yaml", {"environments": {"a": {"domain": sim.origin}, "b": {"domain": "b.invalid"}}})
    path = write("clients.d/web.yaml", f"name: Web\n{text}\n")
    for flag in ("--update", "--force"):
        code, _, err = cli("import", flag, "--env", "a")
        assert (code, path.read_text()) == (1, f"name: Web\n{text}\n")
        assert err.startswith('clients.d/web.yaml:1:1: error: skipped "Web"')
        assert reason in err


words = st.sampled_from(["a", "b-c", "no", "0123", "x: y", "it's", "${v}", "é #1", "[", "two\nlines"])
leaves = words | st.lists(words, unique=True, max_size=3)
keys = st.sampled_from(["k", "l", "m"])
documents = st.dictionaries(keys, leaves | st.dictionaries(keys, leaves, min_size=1), min_size=1)


def alike(old, new):
    """An import never turns a list into text, or the like."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: alike(old[key], value) if key in old else value for key, value in new.items()}
    if isinstance(old, list) and isinstance(new, list) and not len(old) == len(new) == 1:
        return [item for item in old if item in new] + [item for item in new if item not in old]
    return new if type(old) is type(new) else deepcopy(old)


@settings(max_examples=400)
@given(
    documents,
    documents,
    st.sampled_from([True, False, None, "json"]),
    st.sampled_from([20, 80]),
    st.booleans(),
)
def test_any_edit_reads_back_and_loses_no_comment(old, new, flow, width, commented):
    new = alike(old, new)
    text = (
        json.dumps(old, indent=2)
        if flow == "json"
        else yaml.safe_dump(deepcopy(old), default_flow_style=flow, width=width)
    )
    with_comments = "".join(f"{line}  # note {number}.\n" for number, line in enumerate(text.splitlines()))
    with suppress(yaml.YAMLError):  # A line may end inside a value, where no comment can stand.
        text = with_comments if commented and yaml.safe_load(with_comments) == old else text
    result = edited(text, old, new, is_json=False, newline="\n")
    assert yaml.safe_load(result) == new
    assert re.findall(r"# note \d+\.", result) == re.findall(r"# note \d+\.", text)
