"""Record batches as they travel, and the one place that reaches into kafka-python for them."""
