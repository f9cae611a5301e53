"""The parallel run: an index held against another calculator, before its launch in the shadow. It publishes nothing."""
