"""The numbers behind our extensions: questions that the paper's §5 and §6 leave open."""
