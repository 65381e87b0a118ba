"""The plan as GitHub's own Markdown library renders it."""

import re
from html.parser import HTMLParser

import cmarkgfm
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from reconciler.model.clients import DesiredClient, LiveClient, LiveTenant
from reconciler.model.diagnostics import Place, warning
from reconciler.model.layers import Exemption
from reconciler.model.project import Environment, Project
from reconciler.planning.outcomes import ApplyResult, Outcome, WriteStatus
from reconciler.planning.plan import Loosened
from reconciler.planning.planner import make_plan
from reconciler.render.markdown import failure_markdown, outcomes_markdown, plan_markdown
from tests.support.blocks import OFF, custom, everything, url_only


def plan_of(*changes, exempt=None, warnings=()):
    desired, live = [], []
    for number, (name, before, after) in enumerate(changes):
        place = Place(f"clients.d/{name}.yaml", 1, 1)
        desired.append(
            DesiredClient(None, f"{number}{name}", after, exempt and Exemption(exempt), place, place, place)
        )
        live.append(LiveClient(f"{number}{name}", name, before))
    return make_plan(
        desired,
        LiveTenant("acme.eu.auth0.com", tuple(live), len(live)),
        Project({"production": Environment("acme.eu.auth0.com")}),
        "production",
        warnings,
    )


class Page(HTMLParser):
    """Its tags, and its text outside code, which is where GitHub looks for mentions and references."""

    def __init__(self, markdown):
        super().__init__()
        self.tags, self.prose, self.code, self._in_code = [], "", [], False
        self.feed(
            cmarkgfm.github_flavored_markdown_to_html(markdown, options=cmarkgfm.Options.CMARK_OPT_UNSAFE)
        )

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self._in_code = tag == "code"

    def handle_endtag(self, tag):
        self._in_code = False

    def handle_data(self, data):
        if self._in_code:
            self.code.append(data)
        else:
            self.prose += data


def test_the_order_is_target_verdict_risks_changes_details():
    markdown = plan_markdown(
        plan_of(("Support", OFF, everything()), ("Billing", custom("session-revoked"), custom()))
    )
    landmarks = [
        "`acme.eu.auth0.com` (`production`)",
        "Weakens logout",
        "> [!CAUTION]\n> - `Billing` stops logging users out on: `session-revoked`",
        "\n- `Support` turns back-channel logout on, for all current and future initiators",
        "new URL: `https://app.example.com/logout`",
        "<details>",
        "PATCH /api/v2/clients/",
    ]
    assert sorted(landmarks, key=markdown.index) == landmarks
    assert markdown.partition("<details>")[0].count("session-revoked") == 1


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        (OFF, OFF, "No changes"),
        (OFF, custom(), "Does not weaken"),
        (url_only(), url_only("https://b.example.com"), "Needs a second look"),
    ],
)
def test_the_verdict_is_one_line(before, after, verdict):
    assert verdict in plan_markdown(plan_of(("Web", before, after))).splitlines()[2]


@pytest.mark.parametrize(("status", "verb"), [(None, "changes"), ("new", "relaxes")])
def test_a_new_exemption_relaxes_the_rules_even_beside_a_rule_that_only_changes(status, verb):
    plan = plan_of(("Web", OFF, OFF), exempt="It is being retired.")
    exemption = plan.exemptions[0].model_copy(update={"status": status})
    order = Loosened(key="after", values=("staging", ""))
    plan = plan.model_copy(update={"exemptions": (exemption,), "loosened": (order,)})
    assert f"it {verb} the rules" in plan_markdown(plan)


def pages(text):
    before = custom(text, url=f"https://a.example.com/{text}") | {f"x{text}": text}
    alike = [
        (f"{number}{text}", url_only(), url_only(f"https://b.example.com/x{text}x")) for number in (1, 2)
    ]
    warnings = [warning(f"x{text}", place=Place(text))]
    plan = plan_of((text, before, custom()), *alike, exempt=text, warnings=warnings)
    plan = plan.model_copy(update={"drift": plan.changes, "released": plan.exemptions})
    report = ApplyResult(plan, (Outcome(plan.changes[0], WriteStatus.FAILED, text),))
    return plan_markdown(plan), outcomes_markdown(report), failure_markdown("plan", text, [text])


HOSTILE = [
    "`",
    "```",
    "|",
    "\\",
    "\\|",
    "\n",
    "\r",
    " ",
    "[a](https://b.test)",
    "https://c.test",
    "@acme/security",
    "#1",
    "**",
    "</details>",
    "<img src=x>",
    "<!-- logoutctl plan env= digest=0 -->",
    "> [!NOTE]",
    "&lt;",
    "$x$",
]


@given(st.lists(st.sampled_from(HOSTILE), min_size=1, max_size=6).map("".join))
@example("a\\\\|b`")
def test_no_text_can_format_mention_or_forge(text):
    for hostile, harmless in zip(pages(text), pages("harmless"), strict=True):
        assert (Page(hostile).tags, Page(hostile).prose) == (Page(harmless).tags, Page(harmless).prose)
        assert "<!--" not in hostile


def test_an_odd_name_reads_as_it_is():
    assert Page(plan_markdown(plan_of(("a|b `c` *d*", OFF, custom())))).code.count("a|b `c` *d*") == 2


@pytest.mark.parametrize(
    ("size", "name"), [(150, "App"), (3000, "App"), (300, "🚪" * 5000)], ids=["details", "group", "names"]
)
def test_any_plan_fits_a_comment_with_its_risks_and_totals_first(size, name):
    changes = [(f"{name}{number}", OFF, custom()) for number in range(size)]
    plan = plan_of(*changes, ("Zebra", everything(), OFF))
    markdown = plan_markdown(plan, full_text="the artifact")
    assert len(markdown) < 65_000
    assert f"{size + 1:,} to change (1 weakens logout)" in markdown
    assert "> - `Zebra` turns back-channel logout off" in markdown
    left_out = int(
        re.search(r"([\d,]+) of [\d,]+ field diffs\. All of it is in the artifact", markdown)[1].replace(
            ",", ""
        )
    )
    assert markdown.count("PATCH /api") == markdown.count("```diff") == size + 1 - left_out
    assert markdown.count("<details>") == markdown.count("</details>")


def test_more_risks_than_fit_are_counted():
    changes = [(f"App{number}", custom(f"event-{number}"), OFF) for number in range(2000)]
    markdown = plan_markdown(plan_of(*changes))
    assert len(markdown) < 65_000
    assert f"Left out: {2000 - markdown.count('> - `App'):,} of 2,000 groups of risky changes" in markdown
    assert "--allow-mass-disable" in markdown
