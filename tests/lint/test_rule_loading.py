"""Rules that are loaded on demand are there whenever they have something to judge."""

from archiver.lint import registry


def test_a_rule_that_is_loaded_late_is_run_on_nothing_that_comes_earlier():
    registry.load_core_rules()
    late = {f"archiver.lint.rules.{n}" for names in registry.ON_DEMAND.values() for n in names}
    steps = [step for step in registry._STEPS if step.function.__module__ in late]
    assert {step.function.__module__ for step in steps} == late
    # The pairs of a header come after the header itself.
    awaited = {*registry.ON_DEMAND, "ImagePair", "TablePair"}
    for step in steps:
        assert step.subject.__name__ in awaited or step.subject.__module__ in late
