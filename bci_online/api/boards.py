"""Starting and stopping a headset that the service reads directly."""

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from bci_online.api.common import TheService, refusals
from bci_online.boards.catalog import Link
from bci_online.boards.library import require_brainflow
from bci_online.boards.ports import SerialPort, list_ports
from bci_online.boards.settings import BoardSettings, PortName, Text
from bci_online.errors import BciError, Problem
from bci_online.service.monitoring.status import Status

router = APIRouter(prefix="/api", tags=["Source"])


class BoardView(BaseModel):
    """A kind of board."""

    name: str
    title: str
    link: Link
    needs: list[str] = Field(description="The fields that `PUT /api/board` needs for it.")
    takes: list[str] = Field(description="Those that are optional.")
    configured: bool = Field(description="Whether the settings name it, so that it needs no field.")


class BoardList(BaseModel):
    """The boards that a client may start, and this machine's serial ports."""

    boards: list[BoardView]
    ports: list[SerialPort]
    problem: Problem | None = Field(description="Why no board can be started.")


class BoardChoice(BaseModel):
    """A board to start, and how to reach it."""

    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"board": "synthetic"}]}
    )

    board: Text = Field(description="A name from `GET /api/boards`.")
    serial_port: PortName | None = Field(None, description="A port from `GET /api/boards`.")
    mac_address: Text | None = Field(None, description="Its Bluetooth address.")
    serial_number: Text | None = Field(None, description="Its serial number or Bluetooth name.")


@router.get("/boards")
def list_boards(service: TheService) -> BoardList:
    """List the boards that can be started here, and the serial ports."""
    try:
        require_brainflow()
    except BciError as error:
        return BoardList(boards=[], ports=[], problem=error.problem)
    own = service.board.configured
    boards = [
        BoardView(**vars(board), configured=own is not None and own.kind == board)
        for board in service.board.choices
    ]
    return BoardList(boards=boards, ports=list_ports(), problem=None)


@router.put("/board", responses=refusals(403, 409))
def start_board(choice: BoardChoice, service: TheService) -> Status:
    """Start a board, and make it the amplifier.

    The reply comes before it is connected; `board` in `GET /api/status` shows how that goes.
    """
    service.board.choose(BoardSettings(**choice.model_dump()))
    return service.status()


@router.delete("/board", responses=refusals(409))
def stop_board(service: TheService) -> Status:
    """Stop the board, and release the device."""
    service.calibrations.require_none()
    service.board.stop()
    return service.status()
