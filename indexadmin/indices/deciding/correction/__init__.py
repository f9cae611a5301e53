"""A correction: an input to a published level has changed, and the committee restates the levels or lets them stand."""
