"""Describes what programs may rely on: commands, rules, Python names, exit statuses, JSON fields.

record.py runs this on a release, and the tests run it on today's code.
"""

import inspect
import json
from importlib import import_module

import click
from click.testing import CliRunner

from archiver.cli.main import main

PYTHON_NAMES = {
    "archiver": "ArchiverError build check from_pvl parse read write_product",
    "archiver.release.drafts": "Companion Document File Job Note Product Table Text",
    "archiver.release.tables": "BitColumnSpec ColumnSpec ContainerSpec TableSpec",
    "archiver.instruments.sam.qms": (
        "Detector EM1 EM2 Estimate Readings average correct_readings count_rates fit_detector "
        "isotope_ratio mixing_ratios peak_areas subtract_background"
    ),
    "archiver.instruments.tes.science": (
        "Quality ThermalBand ThermalModel Views brightness_temperature calibrate_spectra "
        "calibrate_thermal_bolometer calibrate_visible_bolometer co2_continuum_temperature "
        "lambert_albedo line_widths planck surface_temperature thermal_inertia wavenumbers"
    ),
}

# Each runs in the folder of what the release stored, and changes nothing that another reads.
COMMAND_LINES = """
--version
check out/BENCH_0001 --strict --format json
check damaged --format json
check damaged --format sarif
check damaged --format gitlab
check damaged --config settings.toml
check damaged --config settings.toml --strict
check damaged --baseline baseline.json --strict --format json
check damaged --select line-ending
check damaged --ignore *
check damaged --select no-such-rule
check out/DEMOWX_0001 --profile weather/profile --strict
check out/BENCH_0001 --previous out/BENCH_0001 --strict
check damaged --previous out/BENCH_0001 --select data-changed
check absent
diff out/BENCH_0001 damaged --format json
diff out/BENCH_0001 damaged --exit-code
diff out/BENCH_0001 out/BENCH_0001 --exit-code
diff out/BENCH_0001 absent
fix out/BENCH_0001
fix damaged
name SM25012F0027RDR2__ADIR_QMS_ATMCOMP_1.CSV --format json
name SM25012F0027RDR2__ADIR_QMS_ATMCOMP.CSV --profile sam --format json
name --profile tega --set sol=20 --set type=SC --set date=2008-06-15
rules --format json
rules column-overlap
rules no-such-rule
read out/BENCH_0001/DATA/RUNS/RUN_1.LBL --format json
read out/BENCH_0001/DATA/RUNS/PACKED.DAT --format csv --masked --column COUNT
read absent.LBL
product lab/input/run-1.csv -o scratch/product --unit LEVEL=V --times-from UTC
product absent.csv -o scratch/product
init pds3 scratch/new
init pds3 lab
build absent.toml
no-such-command
""".strip().splitlines()


def run(*words):
    return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


def commands():
    """For each command, what each spelling of an option, or each argument's place, accepts."""
    context, found = click.Context(main), {}
    for name in main.list_commands(context):
        parameters = main.get_command(context, name).params
        arguments = [each for each in parameters if isinstance(each, click.Argument)]
        found[name] = {f"argument {n}": _accepts(each) for n, each in enumerate(arguments, 1)}
        for option in (each for each in parameters if isinstance(each, click.Option)):
            spellings = (*option.opts, *option.secondary_opts)
            found[name].update(dict.fromkeys(spellings, _accepts(option)))
    return found


def _accepts(parameter):
    return {
        "required": parameter.required,
        "flag": getattr(parameter, "is_flag", False),
        "many": parameter.multiple or parameter.nargs == -1,
        "choices": list(getattr(parameter.type, "choices", ())),
    }


def rule_names():
    from archiver.lint.registry import all_rules

    return list(all_rules())


def python_names():
    """The parameters of each public name, as [name, kind, has a default]; None for a constant."""
    found = {}
    for module, names in PYTHON_NAMES.items():
        for name in names.split():
            value = getattr(import_module(module), name)
            is_plain = callable(value) and not hasattr(value, "__members__")
            found[f"{module}.{name}"] = _parameters(value) if is_plain else None
    return found


def _parameters(function):
    return [
        [each.name, each.kind.name, each.default is not each.empty]
        for each in inspect.signature(function).parameters.values()
    ]


def outcome(line):
    """The exit status of a command line, and the fields of its output if that is JSON."""
    result = run(*line.split())
    is_json = line.endswith(("json", "sarif", "gitlab"))
    fields = sorted(set(_fields(json.loads(result.stdout)))) if is_json else []
    return {"status": result.exit_code, "fields": fields}


def _fields(value, path=""):
    """'path: type' for each value. The keys of counts by reason are wording, and are left out."""
    if value is not None:
        yield f"{path}: {type(value).__name__}"
    if isinstance(value, dict) and not path.endswith(("not_checked", "not_checked_in")):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _fields(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _fields(inner, f"{path}[]")
