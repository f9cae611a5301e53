"""An auditor's report, which sets the record of a period against the IOSCO Principles for Financial Benchmarks."""
