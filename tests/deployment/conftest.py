from tests.lorawan.conftest import controlling, network  # noqa: F401
