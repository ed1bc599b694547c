; The setup program, for NSIS 3. packing.py compiles it, and defines the names that are not defined here.

Target ${TARGET}
!include LogicLib.nsh
!include MUI2.nsh
!include WordFunc.nsh

!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\QueueLens"
!define EXTENSION "Software\Classes\.qlens"
!define TYPE "QueueLens.Project"
; Not "uninstall.exe", which another program in the same folder may own.
!define UNINSTALLER "uninstall-queuelens.exe"

Name "QueueLens"
BrandingText "QueueLens ${VERSION}"
OutFile "${SETUP}"
RequestExecutionLevel user
ManifestDPIAware true
InstallDir "$LOCALAPPDATA\Programs\QueueLens"
InstallDirRegKey HKCU "${ENTRY}" InstallLocation
AllowSkipFiles off

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "$INSTDIR\queuelens-gui.exe"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro Refuse MESSAGE
    MessageBox MB_OK|MB_ICONSTOP "${MESSAGE}" /SD IDOK
    SetErrorLevel 2
    Abort
!macroend

; A running program cannot be opened for writing. Carrying on would leave half of it behind.
!macro RequireStopped PROGRAM
    ${If} ${FileExists} "${PROGRAM}"
        ClearErrors
        FileOpen $0 "${PROGRAM}" a
        ${If} ${Errors}
            !insertmacro Refuse "QueueLens is running. Close it, and try again."
        ${EndIf}
        FileClose $0
    ${EndIf}
!macroend

!macro RequireClosed FOLDER
    !insertmacro RequireStopped "${FOLDER}\queuelens-gui.exe"
    !insertmacro RequireStopped "${FOLDER}\queuelens.exe"
!macroend

!macro AnnounceFileTypes
    System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

; NSIS ignores a /D= that is quoted or cannot exist, and would install in the usual folder without a word.
Function .onInit
    System::Call "kernel32::GetCommandLine() t .r0"
    ClearErrors
    ${WordFind} $0 "/D=" "E+1}" $1
    ${IfNot} ${Errors}
        StrCpy $2 $INSTDIR
        StrCpy $INSTDIR $1
        ${If} $INSTDIR != $2
            !insertmacro Refuse "Cannot install in $1. Give /D= last, with a folder's full path and no quotes."
        ${EndIf}
    ${EndIf}
FunctionEnd

Function RequireWritable
    CreateDirectory "$INSTDIR"
    ClearErrors
    GetTempFileName $0 "$INSTDIR"
    ${If} ${Errors}
        !insertmacro Refuse "Cannot write in $INSTDIR. Choose a folder of your own."
    ${EndIf}
    Delete $0
FunctionEnd

; An upgrade must not leave the old version's libraries among the new, and only its own uninstaller knows them.
Function RemoveEarlier
    ReadRegStr $1 HKCU "${ENTRY}" InstallLocation
    ${If} $1 != ""
    ${AndIf} ${FileExists} "$1\${UNINSTALLER}"
        !insertmacro RequireClosed $1
        ; With _?= it runs in place, so it can be waited for but cannot delete itself.
        ExecWait '"$1\${UNINSTALLER}" /S _?=$1'
        Delete "$1\${UNINSTALLER}"
        RMDir $1
    ${EndIf}
FunctionEnd

Section
    !insertmacro RequireClosed $INSTDIR
    Call RequireWritable
    Call RemoveEarlier

    ; The uninstaller comes first, so that an installation that stops part-way can be removed.
    SetOutPath "$INSTDIR"
    WriteUninstaller "$INSTDIR\${UNINSTALLER}"
    WriteRegStr HKCU "${ENTRY}" DisplayName "QueueLens"
    WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${ENTRY}" DisplayIcon "$INSTDIR\queuelens-gui.exe"
    WriteRegStr HKCU "${ENTRY}" InstallLocation "$INSTDIR"
    WriteRegStr HKCU "${ENTRY}" UninstallString '"$INSTDIR\${UNINSTALLER}"'
    WriteRegStr HKCU "${ENTRY}" QuietUninstallString '"$INSTDIR\${UNINSTALLER}" /S'
    WriteRegDWORD HKCU "${ENTRY}" EstimatedSize ${KILOBYTES}
    WriteRegDWORD HKCU "${ENTRY}" NoModify 1
    WriteRegDWORD HKCU "${ENTRY}" NoRepair 1

    File /r "${FILES}"

    CreateShortcut "$SMPROGRAMS\QueueLens.lnk" "$INSTDIR\queuelens-gui.exe"
    WriteRegStr HKCU "${EXTENSION}" "" "${TYPE}"
    WriteRegStr HKCU "Software\Classes\${TYPE}" "" "QueueLens project"
    WriteRegStr HKCU "Software\Classes\${TYPE}\DefaultIcon" "" "$INSTDIR\queuelens-gui.exe,0"
    WriteRegStr HKCU "Software\Classes\${TYPE}\shell\open\command" "" '"$INSTDIR\queuelens-gui.exe" "%1"'
    !insertmacro AnnounceFileTypes
SectionEnd

Section Uninstall
    !insertmacro RequireClosed $INSTDIR
    !include "${REMOVALS}"

    Delete "$SMPROGRAMS\QueueLens.lnk"
    ReadRegStr $0 HKCU "${EXTENSION}" ""
    ${If} $0 == "${TYPE}"
        DeleteRegValue HKCU "${EXTENSION}" ""
        DeleteRegKey /ifempty HKCU "${EXTENSION}"
    ${EndIf}
    DeleteRegKey HKCU "Software\Classes\${TYPE}"
    DeleteRegKey HKCU "${ENTRY}"
    !insertmacro AnnounceFileTypes

    Delete "$INSTDIR\${UNINSTALLER}"
    RMDir "$INSTDIR"
SectionEnd
