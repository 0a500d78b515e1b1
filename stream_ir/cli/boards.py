"""Reach the board that a command is about."""

from stream_ir.settings import Settings
from stream_ir.store.board import Board, read_board
from stream_ir.store.connection import Connection
from stream_ir.store.lookups import Lookups


def look_up(settings: Settings) -> tuple[Connection, Lookups]:
    return Connection(settings), Lookups(settings.board)


def existing_board(settings: Settings) -> tuple[Connection, Board]:
    connection = Connection(settings)
    return connection, connection.run(read_board(settings.board))
