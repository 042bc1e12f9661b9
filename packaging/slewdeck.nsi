; The Windows installer: for one user, with no administrator's rights.
; nsis.py defines VERSION, BUNDLE, INSTALLER, ICON and LICENCE.

Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma

!include MUI2.nsh
!include FileFunc.nsh
!include LogicLib.nsh

!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Slewdeck"

Name "Slewdeck"
OutFile "${INSTALLER}"
; The user's data is in $LOCALAPPDATA\slewdeck, and only its Cache is removed. There is no page
; to choose a folder, so the program cannot be put among files that removing it would take.
InstallDir "$LOCALAPPDATA\Programs\Slewdeck"

VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "Slewdeck"
VIAddVersionKey FileDescription "Slewdeck installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "The Slewdeck developers"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "$INSTDIR\slewdeckw.exe"
!define MUI_UNCONFIRMPAGE_TEXT_TOP "Slewdeck will be removed. Your runs, platforms and settings stay."
!insertmacro MUI_PAGE_LICENSE "${LICENCE}"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Windows will not open a running program for writing. It may be flying a table, so it is never
; ended from here.
!macro WaitUntilClosed PROGRAM
    ${DoWhile} ${FileExists} "$INSTDIR\${PROGRAM}"
        ClearErrors
        FileOpen $0 "$INSTDIR\${PROGRAM}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL "Slewdeck is running. Close it first." /SD IDCANCEL IDCANCEL`
            Abort
        ${EndIf}
    ${Loop}
!macroend

!macro RemoveProgram
    !insertmacro WaitUntilClosed slewdeck.exe
    !insertmacro WaitUntilClosed slewdeckw.exe
    Delete "$INSTDIR\slewdeck.exe"
    Delete "$INSTDIR\slewdeckw.exe"
    RMDir /r "$INSTDIR\_internal"
    RMDir /r "$INSTDIR\licences"
!macroend

Section
    !insertmacro RemoveProgram  ; an earlier release's modules would be imported with ours
    SetOutPath "$INSTDIR"
    File /r "${BUNDLE}\*"
    WriteUninstaller "$INSTDIR\uninstall.exe"

    SetOutPath "$DOCUMENTS"  ; where the shortcuts start
    CreateShortcut "$SMPROGRAMS\Slewdeck.lnk" "$INSTDIR\slewdeckw.exe"
    ; This prompt has its own PATH. NSIS cuts strings at 1024 characters, and would damage the user's.
    CreateShortcut "$SMPROGRAMS\Slewdeck command prompt.lnk" "$SYSDIR\cmd.exe" \
        '/k set "PATH=$INSTDIR;%PATH%" && slewdeck --help' "$INSTDIR\slewdeck.exe"

    WriteRegStr HKCU "${ENTRY}" DisplayName "Slewdeck"
    WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${ENTRY}" DisplayIcon "$INSTDIR\slewdeckw.exe"
    WriteRegStr HKCU "${ENTRY}" InstallLocation "$INSTDIR"
    WriteRegStr HKCU "${ENTRY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegStr HKCU "${ENTRY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
    WriteRegDWORD HKCU "${ENTRY}" NoModify 1
    WriteRegDWORD HKCU "${ENTRY}" NoRepair 1
    ${GetSize} "$INSTDIR" "/S=0K" $0 $1 $2
    WriteRegDWORD HKCU "${ENTRY}" EstimatedSize $0
SectionEnd

Section Uninstall
    !insertmacro RemoveProgram
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    RMDir /r "$LOCALAPPDATA\slewdeck\Cache"
    Delete "$SMPROGRAMS\Slewdeck.lnk"
    Delete "$SMPROGRAMS\Slewdeck command prompt.lnk"
    DeleteRegKey HKCU "${ENTRY}"
SectionEnd
