"""The report: keywords, then answers, then findings, then text, a page or JSON."""
