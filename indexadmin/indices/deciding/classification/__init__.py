"""A classification: a change to the pool's candidates, or to the judgements made of them."""
