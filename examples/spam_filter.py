"""A spam filter with three outcomes, which learns from its reader's corrections.

Mail outside the slab is filed at once. Mail inside it goes to the reader, whose answers, like the corrections
of misfiled mail, move the slab.

    python spam_filter.py                      # generated mail
    python spam_filter.py mail.csv [--label COLUMN]   # a table with a header; needs pandas
"""

import argparse

import fejer
import numpy as np
from sklearn.preprocessing import StandardScaler

FIRST_LESSON, DAYS = 60, 8


def generated_mail(seed: int, count: int = 2000, words: int = 30) -> tuple[np.ndarray, np.ndarray]:
    """Counts of words, each of which spam uses at its own rate."""
    rng = np.random.default_rng(seed)
    rates = np.exp(0.4 * rng.normal(size=(2, words)))
    is_spam = rng.random(count) < 0.4
    return rng.poisson(rates[is_spam.astype(int)]), np.where(is_spam, "spam", "ham")


def table_of_mail(path: str, label: str | None, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Shuffled, since such tables are often sorted by class."""
    import pandas as pd

    table = pd.read_csv(path, sep=None, engine="python").sample(frac=1, random_state=seed)
    if label is not None and label not in table:
        raise ValueError(f"{path} has no column {label!r}")
    kinds = table.pop(label or table.columns[-1])
    if kinds.isna().any():
        raise ValueError(f"{path}: row {kinds.isna().idxmax() + 1} has no label")
    return table.to_numpy(float), kinds.to_numpy(str)


def run(mail: np.ndarray, kinds: np.ndarray) -> None:
    if len(mail) < FIRST_LESSON + DAYS:
        raise ValueError(f"the table needs at least {FIRST_LESSON + DAYS} rows")
    mail = StandardScaler().fit(mail[:FIRST_LESSON]).transform(mail)
    model = fejer.SlabClassifier().partial_fit(mail[:FIRST_LESSON], kinds[:FIRST_LESSON])
    print("day  messages  filed rightly  misfiled  left to the reader")
    for day, rows in enumerate(np.array_split(np.arange(FIRST_LESSON, len(mail)), DAYS), start=1):
        filed = model.predict_or_abstain(mail[rows], undecided="")
        asked, corrected = filed == "", filed != kinds[rows]
        print(f"{day:3}  {len(rows):8}  {sum(~corrected):13}  {sum(corrected & ~asked):8}  {sum(asked):18}")
        if corrected.any():
            model.partial_fit(mail[rows[corrected]], kinds[rows[corrected]])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", nargs="?", help="a row for each message: numbers, and a label")
    parser.add_argument("--label", help="name of the column of labels (default: the last)")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    try:
        run(*(table_of_mail(args.table, args.label, args.seed) if args.table else generated_mail(args.seed)))
    except (ValueError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
