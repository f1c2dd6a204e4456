"""Finding a browser for Playwright to drive, and its flags."""

import os
import shutil
from pathlib import Path

import pytest

_COMMANDS = ("chromium", "chromium-browser", "google-chrome", "microsoft-edge")
_ON_WINDOWS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_WINDOWS_FOLDERS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
_ON_MACOS = ("Google Chrome", "Chromium", "Microsoft Edge")
# Each new window would spend a second on the address bar's hidden pages.
_SLOW_FEATURES = "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup"
# Chromium heeds only its last list, so this repeats Playwright's, which also keeps it off the network.
_PLAYWRIGHTS_FEATURES = (
    "AimEnabled,AvoidCorsURLLoaderRestartOnRedirect,AvoidUnnecessaryBeforeUnloadCheckSync,"
    "DestroyProfileOnBrowserClose,HttpsFirstBalancedModeAutoEnable,HttpsUpgrades,LensOverlay,"
    "MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch,"
    "SuppressFullscreenFromUnfocusedView,TcpPortRandomizationWin,ThirdPartyStoragePartitioning,"
    "msEdgeUpdateLaunchServicesPreferredVersion,msForceBrowserSignIn"
)
BROWSER_FLAGS = ["--disable-gpu", f"--disable-features={_PLAYWRIGHTS_FEATURES},{_SLOW_FEATURES}"]


def find_browser():
    """Return the path of Chromium, Chrome or Edge, or skip the test."""
    places = [*filter(None, map(shutil.which, _COMMANDS))]
    for folder in filter(None, map(os.environ.get, _WINDOWS_FOLDERS)):
        places += [Path(folder, program) for program in _ON_WINDOWS]
    for folder in (Path("/Applications"), Path.home() / "Applications"):
        places += [folder / f"{name}.app/Contents/MacOS/{name}" for name in _ON_MACOS]
    found = next((str(place) for place in places if Path(place).is_file()), None)
    return found or pytest.skip("this test needs Chromium, Chrome or Edge")
