"""The benchmark statement of Article 27 of Regulation (EU) 2016/1011. Each approval publishes a version."""
