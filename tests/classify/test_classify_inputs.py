"""fejer classify on text, categories, svmlight files and mail."""

import csv
import json
import mailbox
from email.message import EmailMessage
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from fejer import SlabClassifier
from fejer.cli import main
from sklearn.datasets import dump_svmlight_file

WORDS = {
    "ham": ["lunch", "meeting", "café", "mum", "train"],
    "spam": ["prize", "winner", "cash", "offer", "免费"],
}
HAM, SPAM = "Lunch, mum? CAFÉ meeting train", "WINNER, cash prize offer 免费"


@pytest.fixture
def classify(tmp_path, monkeypatch, capsys):
    """Runs an action, and gives its JSON, or its complaint."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main(["classify", *map(str, words), "--model", "model.json", "--json"])
        printed = capsys.readouterr()
        run.warnings = printed.err
        assert status in (0, 2), printed.err
        return json.loads(printed.out) if status == 0 else printed.err

    return run


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def messages(label, count=20):
    rng = np.random.default_rng(0)
    return [" ".join([*rng.choice(WORDS[label], 3), f"the {rng.integers(1000)}"]) for _ in range(count)]


def text_table(header="", mark="\t"):
    return header + "".join(f"{label}{mark}{text}\n" for label in WORDS for text in messages(label))


def letter(text, subject="Hello", **how):
    message = EmailMessage()
    message["From"], message["Subject"] = "someone@example.org", subject
    message.set_content(text, **how)
    return message


def fill(box, label):
    for text in messages(label):
        box.add(letter(text))
    box.close()


def test_sms_messages_as_they_are(classify, data):
    lines = (data / "labelled" / "sms.tsv").read_text(encoding="utf-8").splitlines(keepends=True)
    trained = classify(
        "train", written("old.tsv", "".join(lines[:4000])), "--text", 2, "--max-error", "0.75%"
    )
    assert trained["rows"] == 4000 and not classify.warnings and "call" in trained["weightiest"]["spam"]
    new = classify("predict", written("new.tsv", "".join(lines[4000:])))
    assert new["rows"] == 1574 and new["undecided"] <= 0.05 * 1574
    assert new["wrong"] <= 0.012 * (1574 - new["undecided"])


def test_figures_are_of_rows_held_back(classify, capsys):
    """Nothing tells these classes apart, yet a slab parts the training rows without fault."""
    rng = np.random.default_rng(0)
    rows = [
        f"{rng.choice(['a', 'b'])}\t{' '.join(f'w{k}' for k in rng.choice(3000, 9))}\n" for _ in range(300)
    ]
    facts = classify(
        "train", written("noise.tsv", "".join(rows)), "--text", 2, "--nu", 0, "--plot", "curve.png"
    )
    assert facts["undecided"] == facts["wrong"] == 0 and Path("curve.png").exists()
    assert facts["held_back"]["rows"] == 60 and facts["held_back"]["undecided"] > 50
    main(["classify", "train", "noise.tsv", "--text", "2", "--nu", "0", "--model", "model.json"])
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "undecided" in line)
    assert f"{facts['held_back']['undecided']} of 60" in line


@pytest.mark.parametrize(("header", "column"), [("", "2"), ("kind\tbody\n", "body")])
def test_texts_are_treated_alike_in_every_form(classify, header, column):
    facts = classify("train", written("old.tsv", text_table(header)), "--text", column)
    assert facts["classes"] == {"ham": 20, "spam": 20} and facts["weightiest"]["ham"][0] in WORDS["ham"]
    forms = {
        "new.tsv": f"{header}ham\t{HAM}\nspam\t{SPAM}\n",
        "new.csv": f'{header.replace(chr(9), ",")}ham,"{HAM}"\nspam,"{SPAM}"\n',
        "new.txt": f"{HAM}\n\n{SPAM}\n",
        "one.csv": f'{header[5:]}"{HAM}"\n"{SPAM}"\n',
    }
    replies = [classify("predict", written(name, text)) for name, text in forms.items()]
    assert all(
        reply["predicted"] == ["ham", "spam"] and reply["score"] == replies[0]["score"] for reply in replies
    )
    assert classify("update", written("more.tsv", f"{header}spam\tlottery\n"))["classes"]["spam"] == 21
    assert classify("predict", written("new.txt", "Lottery"))["leaning"] == ["spam"]


def test_forgotten_rows_take_their_words_along(classify):
    classify("train", written("old.tsv", "ham\tsecret\n" + text_table()), "--text", 2)
    assert "secret" in Path("model.json").read_text()
    classify("update", written("more.tsv", "spam\tlottery\n"), "--max-samples", 41)
    assert "secret" not in Path("model.json").read_text()


def test_python_keeps_the_recipe(classify):
    classify("train", written("old.tsv", text_table()), "--text", 2)
    before = Path("model.json").read_text()
    SlabClassifier.load("model.json").save("model.json")
    assert Path("model.json").read_text() == before
    members = json.loads(before)
    for name, value in [
        ("kinds", ["poem"]),
        ("kinds", ["number"]),
        ("terms", [7]),
        ("terms", ["5:x"]),
        ("scales", [1]),
    ]:
        written("model.json", json.dumps(members | {"recipe": members["recipe"] | {name: value}}))
        assert "the model is damaged" in classify("predict", "old.tsv")


def test_categories_truths_and_scaling(classify):
    rng = np.random.default_rng(0)
    income, colour, member, code = rng.normal(5e4, 1e4, 300), *rng.integers(0, [[3], [2], [3]], (3, 300))
    good = (income - 5e4) / 1e4 + 2 * (colour == 1) - 2 * member + 2 * (code == 1) > 0.3
    cells = zip(income, np.array(["red", "sea green", ""])[colour], member == 1, code, good, strict=True)
    header = "income,colour,member,code,good\n"
    table = written("old.csv", header + "".join(",".join(map(str, row)) + "\n" for row in cells))
    facts = classify("train", table, "--scale", "--category", "code")
    assert facts["categories"] == ["colour", "code"] and facts["features"] == 8 and not classify.warnings
    assert set(facts["weightiest"]["True"][:3]) == {"income", "colour=sea green", "code=1"}
    assert facts["weightiest"]["False"][0] == "member" and facts["held_back"]["error"] < 0.03
    new = written("new.csv", "code,member,colour,income\n0,no,Sea Green,60000\n0,TRUE,mauve,50000\n")
    assert classify("predict", new, "--output", "out.csv")["predicted"] == ["True", "False"]
    assert Path("out.csv").read_text().splitlines()[1].split(",")[1:4] == ["no", "Sea Green", "60000"]
    complaint = classify("update", written("new.csv", header + "1,red,often,0,True\n"))
    assert "line 2" in complaint and "'often' is neither true nor false" in complaint


def test_large_numbers_beside_text_need_scaling(classify):
    rows = [f"{line}\t{100 * k}\n" for k, line in enumerate(text_table().splitlines())]
    table = written("old.tsv", "kind\tbody\tsize\n" + "".join(rows))
    classify("train", table, "--text", "body", "--label", "kind")
    assert "'size' are large" in classify.warnings
    facts = classify("train", table, "--text", "body", "--label", "kind", "--scale")
    assert not classify.warnings and facts["weightiest"]["ham"][0].startswith("body:")


def test_a_table_of_categories_alone(classify):
    rows = "".join(f"{a},{b},{'go' if a == 'dry' else 'stay'}\n" for a in ("dry", "wet") for b in "xyz" * 5)
    assert classify("train", written("old.csv", "sky,day,plan\n" + rows))["held_back"]["wrong"] == 0
    assert classify("predict", written("new.csv", "sky,day\nwet,x\ndry,x\n"))["predicted"] == ["stay", "go"]


def test_svmlight_files(classify):
    X = sp.random(200, 30, 0.3, format="csr", random_state=0)
    y = np.where(X @ np.linspace(-1, 1, 30) > 0, 1, -1)
    dump_svmlight_file(X, y, "old.dat", zero_based=False, comment="a comment")
    assert classify("train", "old.dat")["classes"] == {"-1": np.sum(y < 0), "1": np.sum(y > 0)}
    classify("train", "old.dat", "--nu", 0.5)
    expected = np.abs(SlabClassifier(0.5).fit(X, y).decision_function(X))
    assert classify("predict", "old.dat")["score"] == pytest.approx(expected, abs=1e-6)
    assert classify("predict", written("new.svm", "+1 30:9 999:5\n"))["wrong"] == 0
    assert classify("update", written("new.svm", "+1 1:1 999:5\n"))["features"] == 1000
    assert classify("predict", written("new.svm", "0 999:1000\n"))["predicted"] == ["1"]
    for fault in ("1 3:x", "1 3:nan", "1 5:1 3:1", "1 99999999999:1"):
        assert "bad.svm, line 4" in classify(
            "update", written("bad.svm", f"1 1:1\n\n-1 2:1\n{fault}\n1 1:1\n")
        )
    assert "--scale applies to tables" in classify("train", "old.dat", "--scale")


def test_mailboxes_of_every_kind_give_one_model(classify):
    Path("mail").mkdir()
    fill(mailbox.mbox("mail/ham.mbox"), "ham"), fill(mailbox.Maildir("mail/spam"), "spam")
    Path("Junk").mkdir()
    for k, text in enumerate(messages("spam")):
        Path(f"Junk/{k}.eml").write_bytes(letter(text).as_bytes().replace(b"\n", b"\r\n"))
    written("Junk/notes.txt", "not mail")
    ways = [["mail"], ["mail/ham.mbox", "mail/spam"], ["ham=mail/ham.mbox", "spam=Junk"]]
    models = [classify("train", *way) for way in ways]
    assert "notes.txt: this is neither" in classify.warnings
    for facts in models:
        assert facts["classes"] == {"ham": 20, "spam": 20} and facts["width"] == pytest.approx(
            models[0]["width"]
        )
    assert "'spam=Junk'" in classify("update", "Junk")
    assert classify("update", "spam=Junk/0.eml")["classes"]["spam"] == 21
    assert classify("predict", "mail")["wrong"] == 0 and "wrong" not in classify("predict", "Junk")
    Path("empty").mkdir()
    assert "no mail" in classify("predict", "empty") and "No such file" in classify(
        "train", "mail", "spam=lost"
    )


def test_what_a_reader_sees_is_what_counts(classify):
    classify("train", written("old.tsv", text_table()), "--text", 2)
    page = f"<style>{HAM}</style><![if x]><p>{SPAM.replace('cash', 'c<b>as</b>&#104;')}</p>"
    alike = [
        letter(SPAM),
        letter(SPAM, cte="base64"),
        letter(SPAM, charset="gbk"),
        letter(page, subtype="html"),
    ]
    box = mailbox.mbox("inbox")
    for message in [*alike, letter("", subject="=" + HAM)]:
        message["X-Verdict"] = HAM
        box.add(message)
    box.add(
        b"Subject: =?nonsense?B?!!?= \xff\nContent-Type: multipart/mixed; charset=rot13\n\n" + SPAM.encode()
    )
    box.close()
    reply = classify("predict", "inbox", "--output", "out.csv")
    assert reply["leaning"] == ["spam"] * 4 + ["ham", "spam"] and len(set(reply["score"][:4])) == 1
    with open("out.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert rows[5][:4] == ["inbox", "5", "someone@example.org", "'=" + HAM] and rows[0][4] == "predicted"
