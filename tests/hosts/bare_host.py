"""The least of a VST3 host, through ctypes. A method is called by its place in its interface's table."""

import ctypes
from ctypes import POINTER, byref, c_double, c_int32, c_uint32, c_uint64, c_void_p
from pathlib import Path

import numpy as np
from signals import BUNDLE, RATE, Audio

MULTI = b"UnbraidMultiOuts"
COMPONENT = bytes.fromhex("E831FF31F2D54301928EBBEE25697802")
PROCESSOR = bytes.fromhex("42043F99B7DA453CA569E79D9AAEC33D")
CONTROLLER = bytes.fromhex("DCD7BBE37742448DA874AACC979C759E")
OUTPUTS, BLOCK, OFFLINE = 9, 256, 2
IS_BYPASS = 1 << 16

UNKNOWN = ["queryInterface", "addRef", "release"]
BASE = [*UNKNOWN, "initialize", "terminate"]
FACTORY_METHODS = [*UNKNOWN, "getFactoryInfo", "countClasses", "getClassInfo", "createInstance"]
COMPONENT_METHODS = [*BASE, *[""] * 5, "activateBus", "setActive"]
PROCESSOR_METHODS = [*UNKNOWN, *[""] * 4, "setupProcessing", "setProcessing", "process", "getTailSamples"]
CONTROLLER_METHODS = [*BASE, *[""] * 3, "getParameterCount", "getParameterInfo", *[""] * 4, "get", "set"]


class Interface:
    """One of an object's interfaces."""

    def __init__(self, pointer: c_void_p, methods: list[str]) -> None:
        self.pointer, self.methods = pointer, methods

    def call(self, method: str, *arguments: object, result: type[c_int32 | c_double] = c_int32) -> float:
        table = ctypes.cast(self.pointer, POINTER(POINTER(c_void_p))).contents
        return float(ctypes.CFUNCTYPE(result)(table[self.methods.index(method)])(self.pointer, *arguments))

    def obtain(self, method: str, *ids: bytes, methods: list[str]) -> "Interface":
        pointer = c_void_p()
        assert self.call(method, *ids, byref(pointer)) == 0
        return Interface(pointer, methods)


class AudioBusBuffers(ctypes.Structure):
    _fields_ = (("count", c_int32), ("silence", c_uint64), ("channels", POINTER(c_void_p)))


class ProcessSetup(ctypes.Structure):
    _fields_ = (("kind", c_int32 * 2), ("most_samples", c_int32), ("rate", c_double))


class ProcessData(ctypes.Structure):
    _fields_ = (
        ("kind", c_int32 * 2),
        ("samples", c_int32),
        ("bus_counts", c_int32 * 2),
        ("buses", POINTER(AudioBusBuffers) * 2),
        ("events_and_context", c_void_p * 5),
    )


class ParameterInfo(ctypes.Structure):
    _fields_ = (
        ("id", c_uint32),
        ("names", ctypes.c_uint16 * 384),
        ("steps", c_int32),
        ("default", c_double),
        ("unit", c_int32),
        ("flags", c_int32),
    )


class BareHost:
    """One instance of Multi, rendering offline."""

    def __init__(self) -> None:
        library = ctypes.CDLL(str(next(Path(BUNDLE).glob("Contents/*/*.so"))))
        library.GetPluginFactory.restype = c_void_p
        factory = Interface(c_void_p(library.GetPluginFactory()), FACTORY_METHODS)
        self.component = factory.obtain("createInstance", MULTI, COMPONENT, methods=COMPONENT_METHODS)
        factory.call("release")
        self.processor = self.component.obtain("queryInterface", PROCESSOR, methods=PROCESSOR_METHODS)
        self.controller = self.component.obtain("queryInterface", CONTROLLER, methods=CONTROLLER_METHODS)
        self.component.call("initialize", None)
        self.outputs_on, self.way = OUTPUTS, ""

    @property
    def bypass(self) -> int:
        """The ID of the parameter that is marked as the bypass."""
        info = ParameterInfo()
        for index in range(int(self.controller.call("getParameterCount"))):
            self.controller.call("getParameterInfo", index, byref(info))
            if info.flags & IS_BYPASS:
                return int(info.id)
        raise LookupError("there is no bypass")

    def get(self, parameter: int) -> float:
        return self.controller.call("get", c_uint32(parameter), result=c_double)

    def set(self, parameter: int, value: float) -> None:
        self.controller.call("set", c_uint32(parameter), c_double(value))

    def tail(self) -> int:
        return int(self.processor.call("getTailSamples"))

    def start(self, outputs_on: int = OUTPUTS, way: str = "") -> None:
        """Activates it, with the outputs from `outputs_on` off in one `way`."""
        self.outputs_on, self.way = outputs_on, way
        for bus in range(OUTPUTS):
            self.component.call("activateBus", 0, 1, bus, int(bus < outputs_on or way != "deactivated"))
        self.processor.call("setupProcessing", byref(ProcessSetup((OFFLINE, 0), BLOCK, RATE)))
        self.component.call("setActive", 1)
        self.processor.call("setProcessing", 1)

    def play(self, audio: Audio) -> Audio:
        """Returns outputs x channels x samples, for the outputs that are on."""
        played = np.zeros((OUTPUTS, *audio.shape), np.float32)
        for start in range(0, audio.shape[1], BLOCK):
            source = audio[:, start : start + BLOCK].copy()
            buses = [self.bus(output[:, start:], index) for index, output in enumerate(played)]
            buses = buses[: self.outputs_on] if self.way == "left out" else buses
            arrays = ((AudioBusBuffers * 1)(self.bus(source, 0)), (AudioBusBuffers * len(buses))(*buses))
            block = ProcessData((OFFLINE, 0), source.shape[1], (1, len(buses)), arrays)
            assert self.processor.call("process", byref(block)) == 0
        return played[: self.outputs_on]

    def bus(self, stereo: Audio, index: int) -> AudioBusBuffers:
        way = self.way if index >= self.outputs_on else ""
        channels = (c_void_p * 2)(*(None if way == "null channels" else row.ctypes.data for row in stereo))
        return AudioBusBuffers(0 if way == "no channels" else 2, 0, None if way == "null list" else channels)

    def close(self) -> None:
        self.processor.call("setProcessing", 0)
        self.component.call("setActive", 0)
        self.component.call("terminate")
        for interface in (self.controller, self.processor, self.component):
            interface.call("release")
