"""Holds what the commands must do differently on Windows.

Only `user_sid`, `open_private` and `wait_for_input` need Windows to run.
"""

import ctypes
import glob
import os
import re
import sys
import time
from pathlib import Path, PureWindowsPath

from .errors import InputError

#: Windows takes these names for devices in every folder, and most versions do so whatever suffix follows.
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\0-\x1f]')


def fault_of_name(path: PureWindowsPath) -> str | None:
    """Say why Windows cannot keep a file under this name, or return None if it can.

    Windows accepts some such names without an error. What is written to NUL.png is lost, and a:b.png becomes a hidden
    data stream of the file a.
    """
    for part in path.parts[1:] if path.anchor else path.parts:
        if _DEVICE.fullmatch(part):
            return f"Windows takes the name {part} for a device"
        if found := _FORBIDDEN.search(part):
            return f"Windows does not allow {found[0]!r} in a name"
        if part.endswith((".", " ")) and part != "..":
            return "Windows does not allow a name to end in a dot or a space"
    return None


def expand_wildcards(names: list[str]) -> list[str]:
    """Replace each name that has * or ? with the files that match, as the shells of other systems do.

    Square brackets are ordinary characters, as in Windows's own commands.
    """
    expanded = []
    for name in names:
        if not re.search(r"[*?]", name.removeprefix("\\\\?\\")):
            expanded.append(name)
        elif matches := glob.glob(name.replace("[", "[[]")):
            expanded += sorted(matches)
        else:
            raise InputError(f"no file matches {name}; check the folder and the spelling")
    return expanded


if sys.platform == "win32":
    import _winapi
    import msvcrt
    from ctypes import wintypes

    _TOKEN_QUERY, _TOKEN_USER = 8, 1
    _CREATE_NEW, _NORMAL_FILE = 1, 0x80
    #: For so many seconds an empty pipe is asked again at once, because its writer is usually within a frame.
    _EAGER_SECONDS = 0.002

    class _SecurityAttributes(ctypes.Structure):
        _fields_ = (
            ("size", wintypes.DWORD),
            ("descriptor", wintypes.LPVOID),
            ("is_inherited", wintypes.BOOL),
        )

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _security = ctypes.WinDLL("advapi32", use_last_error=True)
    _kernel.CreateFileW.restype = wintypes.HANDLE

    def _check(result: int) -> None:
        if not result:
            raise ctypes.WinError(ctypes.get_last_error())

    def user_sid() -> str:
        """Return the security identifier of the user who runs this process."""
        token = wintypes.HANDLE()
        text = wintypes.LPWSTR()
        size = wintypes.DWORD()
        process = wintypes.HANDLE(_winapi.GetCurrentProcess())
        _check(_security.OpenProcessToken(process, _TOKEN_QUERY, ctypes.byref(token)))
        try:
            user = (wintypes.LPVOID * 32)()  # a pointer to the identifier, and room for the identifier itself
            _check(
                _security.GetTokenInformation(
                    token, _TOKEN_USER, user, ctypes.sizeof(user), ctypes.byref(size)
                )
            )
            _check(_security.ConvertSidToStringSidW(wintypes.LPVOID(user[0]), ctypes.byref(text)))
            return str(text.value)
        finally:
            _kernel.LocalFree(text)
            _kernel.CloseHandle(token)

    def open_private(path: Path) -> int:
        """Create a file that only this user may open, and return its descriptor for writing.

        Windows ignores the mode that `os.open` is given, and would let the file inherit its folder's permissions.
        """
        attributes = _SecurityAttributes(size=ctypes.sizeof(_SecurityAttributes))
        descriptor = wintypes.LPVOID()
        only_this_user = f"D:P(A;;FA;;;{user_sid()})"
        convert = _security.ConvertStringSecurityDescriptorToSecurityDescriptorW
        _check(convert(only_this_user, 1, ctypes.byref(descriptor), None))
        try:
            attributes.descriptor = descriptor
            handle = _kernel.CreateFileW(
                str(path), _winapi.GENERIC_WRITE, 0, ctypes.byref(attributes), _CREATE_NEW, _NORMAL_FILE, None
            )
            _check(handle != wintypes.HANDLE(-1).value)
        finally:
            _kernel.LocalFree(descriptor)
        return msvcrt.open_osfhandle(handle, os.O_WRONLY)

    def wait_for_input(descriptor: int, seconds: float) -> bool:
        """Return whether a read would not block, after waiting at most so long. Windows's `select` takes no pipes."""
        handle = msvcrt.get_osfhandle(descriptor)
        began = time.perf_counter()
        while (waited := time.perf_counter() - began) < seconds:
            try:
                if _winapi.PeekNamedPipe(handle)[0]:
                    return True
            except OSError:  # the pipe has ended, or it is a file
                return True
            time.sleep(0 if waited < _EAGER_SECONDS else 0.001)
        return False
