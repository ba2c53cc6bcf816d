"""What goes to which stream, with and without `--json`."""

from decimal import Decimal

import pytest
import typer

from gateway.cli.output import Answer, listing


@pytest.mark.parametrize(
    ("as_json", "out", "err"),
    [(False, "Two\nlines\n", "warning: odd\nby the way\n"), (True, '{"total": "1.50"}\n', "warning: odd\n")],
)
def test_asides_go_with_the_text_and_warnings_with_both(capsys, as_json, out, err):
    Answer({"total": Decimal("1.50")}, ["Two", "lines"], asides=["by the way"], warnings=["odd"]).show(
        as_json
    )
    assert capsys.readouterr() == (out, err)


@pytest.mark.parametrize(("fault", "err"), [({"errors": ["held up"]}, "held up\n"), ({"failed": True}, "")])
def test_an_answer_with_a_fault_is_printed_and_then_exits_1(capsys, fault, err):
    with pytest.raises(typer.Exit) as stop:
        Answer([], "", **fault).show(as_json=True)
    assert (stop.value.exit_code, *capsys.readouterr()) == (1, "[]\n", err)


def test_a_cell_stays_on_its_line_and_cannot_drive_the_terminal(capsys):
    listing(("name", "ids", "note"), [("A\n\x1b", ["1", "2"], None)]).show(as_json=False)
    assert capsys.readouterr().out == "name     ids  note\nA\\n\\x1b  1 2\n"
