"""One small emitter for each output format: a module with `render(report) -> str`."""

from importlib import import_module

from archiver.lint.findings import Report

FORMATS = ("text", "json", "sarif", "junit", "github", "gitlab", "html", "liens")

# The first that fits decides.
_ENDINGS = {
    "gl-code-quality-report.json": "gitlab",
    ".sarif.json": "sarif",
    ".sarif": "sarif",
    ".json": "json",
    ".xml": "junit",
    ".html": "html",
    ".md": "liens",
}


def format_of(file: str) -> str | None:
    """The format that a report file's name implies."""
    return next((form for end, form in _ENDINGS.items() if file.lower().endswith(end)), None)


def render(report: Report, form: str) -> str:
    text: str = import_module(f"{__name__}.{form}").render(report)
    return text
