/* SPDX-License-Identifier: MIT */
/* Run hello.sh first, to create the object. Then: objlock cl hello.clp */
PGM
  ALCOBJ OBJ((PAYROLL/MONTHEND *DTAARA *EXCL)) WAIT(0)
  MONMSG MSGID(CPF1002) EXEC(DO)
    SNDPGMMSG MSG('The month end is already running.')
    RETURN
  ENDDO
  SNDPGMMSG MSG('The month end is mine.')
  DLCOBJ OBJ((PAYROLL/MONTHEND *DTAARA *EXCL))
ENDPGM
