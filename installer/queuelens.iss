; The Windows setup program, for Inno Setup 6.3 or later. `python bootstrap.py build` compiles it and gives it Version.

[Setup]
AppId=QueueLens
AppName=QueueLens
AppVersion={#Version}
DefaultDirName={autopf}\QueueLens
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
PrivilegesRequiredOverridesAllowed=dialog
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
ChangesAssociations=yes
OutputDir=..\dist
OutputBaseFilename=queuelens-{#Version}-setup
SetupIconFile=..\build\pyinstaller\assets\queuelens.ico
UninstallDisplayIcon={app}\queuelens-gui.exe

[InstallDelete]
; An upgrade must not leave the old version's libraries among the new.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "..\dist\queuelens\*"; DestDir: "{app}"; Flags: ignoreversion recursesubdirs

[Icons]
Name: "{autoprograms}\QueueLens"; Filename: "{app}\queuelens-gui.exe"

[Registry]
Root: HKA; Subkey: "Software\Classes\.qlens"; ValueType: string; ValueData: "QueueLens.Project"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\QueueLens.Project"; ValueType: string; ValueData: "QueueLens project"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\QueueLens.Project\DefaultIcon"; ValueType: string; ValueData: "{app}\queuelens-gui.exe,0"
Root: HKA; Subkey: "Software\Classes\QueueLens.Project\shell\open\command"; ValueType: string; ValueData: """{app}\queuelens-gui.exe"" ""%1"""

[Run]
Filename: "{app}\queuelens-gui.exe"; Description: "Open QueueLens"; Flags: nowait postinstall skipifsilent
