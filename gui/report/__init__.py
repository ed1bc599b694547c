"""The report: its contents, its two layouts, its page and its command."""
