"""Buy, sell or hold, on features whose meaning drifts.

Each row is a day's features and the return that followed. The slab parts the days before a rise from those
before a fall, and a day inside it is a day to hold. One model forgets old days and one does not. This shows
the method; it is no trading advice.

    python buy_sell_hold.py                    # a generated market
    python buy_sell_hold.py days.csv [--returns COLUMN] [--ignore COLUMN]   # with a header; needs pandas
"""

import argparse

import fejer
import numpy as np

WARM_UP, WEEK = 60, 5


def generated_market(seed: int, days: int = 900, features: int = 6) -> tuple[np.ndarray, np.ndarray]:
    """The direction that predicts returns makes half a turn over the whole period."""
    rng = np.random.default_rng(seed)
    signals, angle = rng.normal(size=(days, features)), np.linspace(0, np.pi, days)
    trend = signals[:, 0] * np.cos(angle) + signals[:, 1] * np.sin(angle)
    return signals, 0.01 * (trend + 0.6 * rng.normal(size=days))


def table_of_days(path: str, returns: str | None, ignored: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Oldest row first. A column of dates must be among the ignored."""
    import pandas as pd

    table = pd.read_csv(path, sep=None, engine="python")
    returns = returns or table.columns[-1]
    for name in (returns, *ignored):
        if name not in table:
            raise ValueError(f"{path} has no column {name!r}")
    gains = table.pop(returns).to_numpy(float)
    if np.isnan(gains).any():
        raise ValueError(f"{path}: row {np.isnan(gains).argmax() + 1} has no return")
    return table.drop(columns=ignored).to_numpy(float), gains


def trade(signals: np.ndarray, returns: np.ndarray, memory: int | None) -> np.ndarray:
    """The position on each day after the warm-up: 1 to buy, −1 to sell, 0 to hold. No day sees its future."""
    moves = np.where(returns > 0, 1, -1)
    model = fejer.SlabClassifier(max_samples=memory).partial_fit(signals[:WARM_UP], moves[:WARM_UP])
    positions = []
    for monday in range(WARM_UP, len(signals), WEEK):
        week = slice(monday, monday + WEEK)
        positions.extend(model.predict_or_abstain(signals[week], undecided=0))
        model.partial_fit(signals[week], moves[week])
    return np.array(positions)


def run(signals: np.ndarray, returns: np.ndarray, memory: int) -> None:
    if len(signals) <= WARM_UP:
        raise ValueError(f"the table needs more than {WARM_UP} rows")
    spread = signals[:WARM_UP].std(axis=0)
    signals = signals / np.where(spread > 0, spread, 1)
    print("days kept   buy  sell  hold  trades that gained  sum of returns")
    for kept in (memory, None):
        positions = trade(signals, returns, kept)
        gains = positions * returns[WARM_UP:]
        buy, sell, hold = (np.sum(positions == position) for position in (1, -1, 0))
        share = np.sum(gains > 0) / max(1, buy + sell)
        print(f"{kept or 'all':>9}  {buy:4}  {sell:4}  {hold:4}  {share:18.1%}  {gains.sum():14.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", nargs="?", help="a row for each day: features, and the return that followed")
    parser.add_argument("--returns", help="name of the column of returns (default: the last)")
    parser.add_argument("--ignore", action="append", default=[], help="a column that is no feature")
    parser.add_argument("--memory", type=int, default=150, help="days that the forgetful model keeps")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    try:
        days = (
            table_of_days(args.table, args.returns, args.ignore)
            if args.table
            else generated_market(args.seed)
        )
        run(*days, args.memory)
    except (ValueError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
