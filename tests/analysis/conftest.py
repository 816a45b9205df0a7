import pandas as pd
import pytest


@pytest.fixture(scope="session")
def dal_bo_frechette(outside_data):
    table = pd.read_csv(outside_data / "dilemma" / "choices_sfem.csv")
    return table.rename(columns={"id": "subject", "game": "supergame", "period": "round"})
