"""One warning for each cause."""

from tcc_fem.model.findings import Finding, gist, merged


def test_a_cause_is_told_once_with_its_subjects_heaviest_first():
    found = [
        Finding("interfaces", "lid", "Too light.", "3 % of its heat", 3.0),
        "Plain.",
        Finding("bodies", "pin", "Too hot."),
        Finding("interfaces", "seat", "Too light.", "12 % of its heat", 12.0),
        "Plain.",
    ]
    assert merged(found + found) == [
        "interfaces.seat (12 % of its heat) and interfaces.lid (3 % of its heat): Too light.",
        "Plain.",
        "bodies.pin: Too hot.",
    ]


def test_a_subject_is_named_once_with_all_its_figures():
    found = [Finding("bodies", "pin", "Unknown.", detail) for detail in ("density", "conductivity")]
    assert merged(found) == ["bodies.pin (density; conductivity): Unknown."]


def test_a_long_list_is_folded():
    (text,) = merged(Finding("interfaces", f"j{n}", "Why.", f"{n} W", n) for n in range(100))
    assert text.startswith("interfaces.j99 (99 W), interfaces.j98 (98 W), ")
    assert text.endswith("interfaces.j77, interfaces.j76 and 76 more: Why.")


def test_rounding_does_not_order_equal_subjects():
    found = [Finding("bodies", "a", "Why.", weight=1.0), Finding("bodies", "b", "Why.", weight=1.0 + 1e-12)]
    assert merged(found) == ["bodies.a and bodies.b: Why."]


def test_the_gist_leaves_out_the_figures_and_the_order():
    def warning(lid, seat, cause="Why: so."):
        found = [Finding("interfaces", name, cause, f"{x} W", x) for name, x in (("lid", lid), ("seat", seat))]
        return merged(found)[0]

    assert gist(warning(1, 2)) == gist(warning(4, 3)) != gist(warning(1, 2, "Other."))
    assert gist("time.step: 1 s is too coarse.") != gist("mesh: 1 s is too coarse.")
