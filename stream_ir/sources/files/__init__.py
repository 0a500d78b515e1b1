"""Files of votes, read as people save them, and CSV that is safe to open in a spreadsheet."""

from stream_ir.sources.files.truth import read_truths
from stream_ir.sources.files.vote_file import VoteFile
from stream_ir.sources.files.writing import csv_text, votes_csv

__all__ = ["VoteFile", "csv_text", "read_truths", "votes_csv"]
