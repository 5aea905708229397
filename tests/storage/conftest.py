import pytest

from budgeted_ucb.service.commit import transaction


@pytest.fixture
def unhurried_commits(monkeypatch):
    """For a test that counts commits, which a slow machine would otherwise split."""
    monkeypatch.setattr(transaction, "LONGEST_APPLYING_S", 3600)
