"""Loads and renders Jinja templates in a sandbox, whatever text they make."""

import re
import traceback
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from jinja2.sandbox import ImmutableSandboxedEnvironment

from archiver.errors import ArchiverError
from archiver.profiles import decode_text
from archiver.wording import did_you_mean


def sandbox(folders: Sequence[Path], **options: Any) -> jinja2.Environment:
    """An environment that looks for a template in each folder in turn. `options` are Jinja's."""
    return ImmutableSandboxedEnvironment(
        loader=_Loader(folders),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
        bytecode_cache=_compiled_with(**options),
        **options,
    )


def render(
    environment: jinja2.Environment, name: str, variables: dict[str, Any]
) -> tuple[str, str]:
    """The template's text, and its path. Any failure is an ArchiverError with its line."""
    try:
        template = environment.get_template(name)
        return template.render(variables), str(template.filename)
    except ArchiverError:
        raise
    except Exception as error:
        raise _template_error(error, name, variables) from None


class _Loader(jinja2.BaseLoader):
    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = folders

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, None]:
        parts = jinja2.loaders.split_template_path(template)
        # "pds3/x.j2" is the core's x.j2 even where x.j2 is overridden, for `extends`.
        for path in (folder.joinpath(*parts) for folder in self.folders):
            if path.is_file():
                return decode_text(path.read_bytes()), str(path), None
        raise jinja2.TemplateNotFound(template)


class _Compiled(jinja2.BytecodeCache):
    """Compiled templates, kept for this process. Jinja notices if a source has changed."""

    def __init__(self) -> None:
        self._code: dict[str, bytes] = {}

    def get_cache_key(self, name: str, filename: str | None = None) -> str:
        """Jinja's own fails on a path that the locale's encoding cannot decode."""
        return f"{name}|{filename}"

    def load_bytecode(self, bucket: Bucket) -> None:
        if bucket.key in self._code:
            bucket.bytecode_from_string(self._code[bucket.key])

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key] = bucket.bytecode_to_string()


@cache
def _compiled_with(**options: Any) -> _Compiled:
    """The options shape the compiled code, so each set of them has a cache of its own."""
    return _Compiled()


def _template_error(error: Exception, name: str, variables: dict[str, Any]) -> ArchiverError:
    if isinstance(error, jinja2.TemplateSyntaxError):
        path, line, cause = error.filename or name, error.lineno, error.message
    else:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename[-3:] == ".j2"]
        path, line = (frames[-1].filename, frames[-1].lineno or 0) if frames else (name, 0)
        missing = isinstance(error, jinja2.TemplateNotFound)
        cause = f"there is no template {error}" if missing else str(error)
    mend = "Mend the template, or remove it to use the built-in one."
    if unknown := re.fullmatch(r"'(\w+)' is undefined", str(error)):
        guess = did_you_mean(unknown[1], variables)
        mend = f"{guess} Its variables are: {', '.join(sorted(variables))}.".strip()
    place = f"line {line}" if line else None
    return ArchiverError(f"the template failed: {cause}", path=path, place=place, mend=mend)
