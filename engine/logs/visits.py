OUTCOMES = ("served", "abandoned", "balked", "rejected", "unfinished")
