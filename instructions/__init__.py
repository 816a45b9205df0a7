"""What subjects read: text files by language and task. See docs/guide/instructions.md."""
