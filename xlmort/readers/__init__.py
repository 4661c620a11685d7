"""Files and cell ranges in, the nouns out."""
