/* The ways in which people write CL. Between them, they take one lock twelve times. */
FORMS:  pgm
        dcl &lib *char 10 'QTEMP'
        DCL VAR(&OBJ) TYPE(*CHAR) LEN(10) VALUE(MUTEX)
        DCL &TYPE *CHAR 10 '*DTAARA'
        DCL &STATE *CHAR 10 *EXCL
        DCL &MBR *CHAR 10 '*FIRST'
        DCL &WAIT *DEC (5 0) 1
        DCL &CLS *CHAR 6 '*CLS'
        DCL &FOUND *LGL
        MONMSG CPF0000 EXEC(GOTO FAILED)

        CRTDTAARA QTEMP/MUTEX *CHAR 1 TEXT('Größe (in 1/10 mm); it''s /* text */')
ALCOBJ: ALCOBJ OBJ((QTEMP/MUTEX *DTAARA *EXCL)) WAIT(0) /* a trailing comment */
        QSYS/ALCOBJ ((QTEMP/MUTEX *DTAARA *EXCL *N)) 0
        alcobj obj((*libl/mutex *dtaara *excl *first)) wait(*cls) scope(*job)
        ALCOBJ OBJ(QTEMP/MUTEX *DTAARA *EXCL) CONFLICT(*RQSRLS) MIRROR(*NO)
        ALCOBJ (MUTEX *DTAARA *EXCL) *N
        ALCOBJ OBJ((&LIB/&OBJ &TYPE &STATE &MBR)) WAIT(&WAIT)
        ALCOBJ OBJ((&LIB/MUTEX *DTAARA *EXCL)) WAIT(&CLS)
        ALCOBJ OBJ((QTEMP/MU+
                    TEX *DTAARA +
                    *EXCL)) /* a comment that is +
                    continued */ WAIT(0)
        ALCOBJ OBJ((QTEMP/"MUTEX" *DTAARA-
 *EXCL)) +   /* the sign before a comment */
          WAIT(0)
        /* A comment
           of two lines. */
        IF COND(&WAIT *EQ 1) THEN(ALCOBJ OBJ((MUTEX *DTAARA *EXCL)))
        IF (&WAIT = 2) THEN(RETURN)
        ELSE CMD(ALCOBJ OBJ((MUTEX *DTAARA *EXCL)))
        ALCOBJ OBJ((ABSENT *DTAARA *EXCL))
        MONMSG MSGID(CPF1002) EXEC(GOTO FAILED)
        MONMSG MSGID(CPF1000) EXEC(ALCOBJ OBJ((MUTEX *DTAARA *EXCL)))
        WRKOBJLCK QTEMP/MUTEX *DTAARA
        RETURN
FAILED:
        SNDPGMMSG 'failed'
        ENDPGM
