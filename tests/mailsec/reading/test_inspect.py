import json
import subprocess
import sys

import pytest

from mailsec.commands.inspect import main
from tests.mailsec.reading.samples import SUBJECT, gmail, mail


@pytest.fixture
def saved(tmp_path):
    def save(message, name="reply.eml"):
        (tmp_path / name).write_bytes(message.as_bytes())
        return str(tmp_path / name)

    return save


def test_json_is_one_line_a_file_in_order_even_past_a_missing_one(saved, tmp_path, capsys):
    files = [saved(gmail("Approve\nSam")), str(tmp_path / "missing.eml"), saved(mail("No thanks"), "no.eml")]

    assert main([*files, "--json"]) == 1

    output = capsys.readouterr()
    first, missing, last = map(json.loads, output.out.splitlines())
    assert [first[key] for key in ("file", "from", "subject", "kind", "intent", "text")] == [
        *(files[0], "sam@client.example", f"Re: {SUBJECT}", "human", "approve", "Approve\nSam")
    ]
    assert (missing["intent"], missing["error"]) == (None, "No such file or directory.")
    assert last["intent"] == "decline"
    assert files[1] in output.err


def test_a_likely_yes_is_shown_and_is_no_approval(saved, capsys):
    files = [saved(gmail("Looks good")), saved(gmail("Looks good, if you add the towing"), "hedged.eml")]

    main([*files, "--json"])
    reports = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    main(files)

    assert [(it["intent"], it["likely_yes"]) for it in reports] == [("other", True), ("other", False)]
    assert capsys.readouterr().out.count("Likely    yes") == 1


def test_the_default_output_explains_each_finding(saved, capsys):
    assert main([saved(gmail("Approve, if you add the towing"))]) == 0

    output = capsys.readouterr().out
    assert "Intent    other" in output
    assert "(hedged_answer)" in output


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_tokens_and_terminal_codes_never_reach_the_output(saved, capsys, options):
    token = f"k1.a2b3c4d5e6f7.{'m' * 26}"

    main([saved(mail(f"Approve \x1b[2J {token}", subject=token)), *options])

    output = capsys.readouterr().out
    assert "k1.a2b3c4d5e6f7." in output
    assert "mmmm" not in output
    assert "\x1b" not in output


def test_it_reads_standard_input_and_needs_no_django():
    program = (
        "import sys; sys.modules['django'] = None; from mailsec.commands.inspect import main; main(['-', '--json'])"
    )

    result = subprocess.run([sys.executable, "-c", program], input=mail("Approve").as_bytes(), capture_output=True)

    assert json.loads(result.stdout)["intent"] == "approve"
