"""The settings in which one meter may differ from its protocol's defaults."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

_Finite = Annotated[float, Field(allow_inf_nan=False, ge=-1e39, le=1e39)]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    baud: Annotated[int, Field(ge=50, le=4_000_000)] | None = None
    format: Literal["8N1", "8N2", "8E1", "8O1", "7E1", "7E2", "7O1", "7O2", "7N2"] | None = None
    dtr: bool | None = None
    rts: bool | None = None
    timeout: Annotated[float, Field(ge=0.05, le=120)] | None = None

    # What the bytes of one family leave to the model.
    channel: Annotated[int, Field(ge=1, le=4)] = 1
    records: Annotated[int, Field(ge=1, le=4)] = 1
    user_bits: Annotated[str, Field(pattern=r"^((degC|degF|min|max|diode|-)( |$)){0,4}$")] = ""

    # The register profile of a Modbus device.
    address: Annotated[int, Field(ge=1, le=247)] = 1
    function: Annotated[int, Field(ge=3, le=4)] = 3
    start: Annotated[int, Field(ge=0, le=65535, alias="register")] = 0
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    order: Literal["abcd", "cdab", "badc", "dcba"] = "abcd"
    scale: Annotated[_Finite, Field(gt=0)] = 1
    overload: _Finite | None = None
    quantity: str | None = None
