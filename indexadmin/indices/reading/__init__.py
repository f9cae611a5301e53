"""An index's pages and API, and the explanations behind them."""
