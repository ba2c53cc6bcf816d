"""The way of a file: journal, ordered processing, receipts and the mailbox."""
