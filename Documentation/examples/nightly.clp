/* Runs a batch program while it alone may update a file.                */
/* Usage: objlock cl nightly.clp LIBRARY PROGRAM                         */
             PGM        PARM(&LIB &PGM)
             DCL        VAR(&LIB) TYPE(*CHAR) LEN(10)
             DCL        VAR(&PGM) TYPE(*CHAR) LEN(64)
             DCL        VAR(&TRIES) TYPE(*DEC) LEN(3 0)
             DCL        VAR(&TEXT) TYPE(*CHAR) LEN(1)

             CHKOBJ     OBJ(&LIB/ORDERS) OBJTYPE(*FILE)
             MONMSG     MSGID(CPF9801) EXEC(CRTPF FILE(&LIB/ORDERS))

 RETRY:      ALCOBJ     OBJ((&LIB/ORDERS *FILE *EXCLRD)) WAIT(0)
             MONMSG     MSGID(CPF1002) EXEC(DO)
               CHGVAR     VAR(&TRIES) VALUE(&TRIES + 1)
               IF         COND(&TRIES *GE 3) THEN(SNDPGMMSG MSGID(CPF9898) +
                            MSGF(QCPFMSG) MSGDTA(&LIB *TCAT '/ORDERS is +
                            still in use') MSGTYPE(*ESCAPE))
               CHGVAR     VAR(&TEXT) VALUE(&TRIES)
               SNDPGMMSG  MSG('In use at attempt' *BCAT &TEXT)
               DLYJOB     DLY(1)
               GOTO       CMDLBL(RETRY)
             ENDDO

             CALL       PGM(&PGM) PARM(&LIB)
             DLCOBJ     OBJ((&LIB/ORDERS *FILE *EXCLRD))
             SNDPGMMSG  MSG('Done') MSGTYPE(*COMP)
             ENDPGM
