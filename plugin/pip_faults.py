"""Why pip failed, from what it printed, and what to do about it."""

from __future__ import annotations

import re
from typing import NamedTuple

from .text import tr


class PipFault(NamedTuple):
    message: str
    #: Whether another Python might get past it.
    lies_with_python: bool = False


def explain_pip(output: str, python: str, wheels: str | None) -> PipFault:
    """`python` describes the Python, as "Python 3.12 (win-amd64)". `wheels` is the folder installed from, if any."""

    def says(pattern: str) -> bool:
        return re.search(pattern, output, re.IGNORECASE) is not None

    if says(r"No space left|Errno 28|WinError 112|quota exceeded"):
        return PipFault(tr("The disk is full. Make room in your QGIS profile and the temporary folder."))
    if says(r"Long Path|WinError 206"):
        return PipFault(
            tr("A path is too long for Windows. Have long paths enabled, or start QGIS with a short --profiles-path.")
        )
    if says(r"WinError (5|32)\]|Errno 13\]"):
        return PipFault(tr("A file is in use or protected. Let running jobs end, close other QGIS windows, and retry."))
    if says(r"ssl module (in Python )?is not available") and not wheels:
        return PipFault(tr("{} cannot open secure connections: it lacks the module ssl.").format(python), True)
    # Without a connection pip finds no versions either, so this must be ruled out before a package is blamed.
    offline = tr(" Or install from a folder of wheels; see Help.")
    if says(r"CERTIFICATE_VERIFY_FAILED"):
        return PipFault(
            tr("The server's certificate is not trusted, as behind a firewall that inspects traffic. ")
            + tr("Name your organization's certificate file in the variable PIP_CERT.")
            + offline
        )
    if says(r"ProxyError|Proxy Authentication"):
        return PipFault(tr("The proxy did not let pip through. Check the variable HTTPS_PROXY.") + offline)
    lacking = re.search(r"No matching distribution found for (\S+)", output)
    unreached = says(r"connection broken|NewConnectionError|ConnectionResetError|timed out|IncompleteRead")
    if unreached and not says(r"from versions: \d"):
        return PipFault(
            tr("The packages' server could not be reached. Check the connection, and behind a proxy set HTTPS_PROXY.")
            + offline
        )
    if lacking or says(r"ResolutionImpossible"):
        package = lacking[1] if lacking else tr("one of the packages")
        if wheels:
            return PipFault(tr("{} has no wheel of {} for {}.").format(wheels, package, python), True)
        return PipFault(tr("There is no build of {} for {}.").format(package, python), True)
    errors = re.findall(r"^ERROR: (.*)", output, re.MULTILINE)
    return PipFault(tr("pip failed: {}").format(errors[-1] if errors else tr("its messages are above.")))
