"""How well the screens find what re-clearing every owner finds.

``python -m benchmarks.accuracy [CASE…]``; by default, the 2,000-bus day with three seeds.
"""

import sys

import pandas as pd

import monitor
from benchmarks import cached_market


def measure(folder: str) -> pd.DataFrame:
    """One row an owner-interval: the truth, and what each screen said."""
    case = monitor.load_case(folder)
    screened = monitor.analyze(case, workers=2)
    everyone = monitor.analyze(case.with_settings(withholding_start_percent=0), workers=2)
    threshold, key = case.settings.markup_threshold, ["interval", "owner"]
    return pd.DataFrame(
        {
            "true": everyone.owners.set_index(key)["withholding_markup"] > threshold,
            "index alone": screened.units.groupby(key)["flagged"].max() == 1,
            "with confirmation": screened.owners.set_index(key)["withholding_markup"] > threshold,
            "re-cleared": screened.owners.set_index(key)["withholding_markup"].notna(),
        }
    )


if __name__ == "__main__":
    for folder in sys.argv[1:] or [str(cached_market(seed=seed)) for seed in (1, 2, 3)]:
        table = measure(folder)
        print(
            f"{folder}: {table['true'].sum()} true of {len(table)}; "
            f"{table['re-cleared'].mean():.0%} re-cleared"
        )
        for screen in ("index alone", "with confirmation"):
            hits = (table[screen] & table["true"]).sum()
            print(
                f"  {screen}: precision {hits / table[screen].sum():.1%}, recall "
                f"{hits / table['true'].sum():.1%}"
            )
