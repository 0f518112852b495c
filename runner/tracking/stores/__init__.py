"""Each kind of MLflow store: finding, making, opening, upgrading and writing it."""
