"""A spam filter with three outcomes, which learns from its reader.

Mail that is clear enough is filed at once, and the rest goes to the reader. Losing good mail costs more than
seeing spam. At the end of each day the filter learns where that day's mail belonged.

    python spam_filter.py              # generated mail
    python spam_filter.py sms.tsv      # on each line ham or spam, a tab, and the text
"""

import argparse

import fejer
import numpy as np
from sklearn.feature_extraction.text import HashingVectorizer

DAYS, LEAST_MAIL = 8, 100


def generated_mail(seed: int, count: int = 4000, words: int = 3000) -> tuple[list[str], np.ndarray]:
    """Texts of made-up words, each of which spam uses at its own rate."""
    rng = np.random.default_rng(seed)
    rates = np.exp(0.8 * rng.normal(size=(2, words))) / np.arange(10, words + 10)
    drawn = [rng.choice(words, (count, 15), p=row / row.sum()) for row in rates]
    is_spam = rng.random(count) < 0.3
    texts = [" ".join(f"w{word}" for word in drawn[int(kind)][k]) for k, kind in enumerate(is_spam)]
    return texts, np.where(is_spam, "spam", "ham")


def mail_in(path: str) -> tuple[list[str], np.ndarray]:
    texts, kinds = [], []
    with open(path, encoding="utf-8-sig") as file:
        for number, line in enumerate(file, start=1):
            kind, _, text = line.partition("\t")
            if kind in ("ham", "spam"):
                texts.append(text)
                kinds.append(kind)
            elif line.strip():
                raise ValueError(f"{path}, line {number}: ham or spam and a tab must come first")
    if len(texts) < LEAST_MAIL:
        raise ValueError(f"{path} needs at least {LEAST_MAIL} messages")
    return texts, np.array(kinds)


def run(texts: list[str], kinds: np.ndarray, max_error: float) -> None:
    mail, half = HashingVectorizer().transform(texts), len(texts) // 2
    model = fejer.SlabClassifier(max_error=max_error, class_weight={"ham": 3}, undecided="maybe")
    model.fit(mail[:half], kinds[:half])
    print("day  messages  left to the reader  good mail lost  spam let in")
    for day, rows in enumerate(np.array_split(np.arange(half, len(texts)), DAYS), start=1):
        filed = model.predict(mail[rows])
        lost, let_in = (np.sum((filed == box) & (kinds[rows] != box)) for box in ("spam", "ham"))
        print(f"{day:3}  {len(rows):8}  {np.sum(filed == 'maybe'):18}  {lost:14}  {let_in:11}")
        model.partial_fit(mail[rows], kinds[rows])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("messages", nargs="?", help="a file of labelled messages")
    parser.add_argument("--max-error", type=float, default=0.02, help="errors allowed for each message filed")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    try:
        run(*(mail_in(args.messages) if args.messages else generated_mail(args.seed)), args.max_error)
    except (ValueError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
