"""Pages that are one HTML file, and need no script. Their templates extend `page.html`."""

from functools import lru_cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from reconciler.render.escaping import printable


def html_page(package: str, template: str, **values: object) -> str:
    """Fills a template that lies in the package's folder. Every value stays text."""
    shown = lru_cache(maxsize=1000)(printable)
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(package, "."), PackageLoader("reconciler.render", ".")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else shown(str(value)),
    )
    return templates.get_template(template).render(values)
