/* Variables, expressions and control. It needs no device. Größe: café. */
PGM
  DCL &I *DEC (3 0)
  DCL &SUM *DEC (7 2) VALUE(-0.25)
  DCL &N *INT 2 VALUE(32766)
  DCL &NAME *CHAR 8 'ab'
  DCL &TEXT *CHAR 7
  DCL &OK *LGL VALUE('1')

LOOP: CHGVAR &I (&I + 1)
  CHGVAR VAR(&SUM) VALUE(&SUM+&I -0.5)
  IF (&I *LT 4) THEN(GOTO LOOP)
  CHGVAR &TEXT &SUM
  SNDPGMMSG MSG('sum' *BCAT &TEXT)
  CHGVAR &TEXT (-(&I - 1))
  SNDPGMMSG MSG('negative' |> &TEXT)
  SNDPGMMSG ('[' || &NAME *CAT ']' *CAT &NAME |< ']' *BCAT 'it''s +
            café -
 au lait')

  IF (&NAME = 'ab' *AND *NOT (&I > 4) *AND &I ¬= 3 & &I <= 4) THEN(DO)
    IF (&NAME *EQ ab *OR &I *GE 5 | *NOT &OK) THEN(SNDPGMMSG 'wrong')
    ELSE IF (&I *NG 3) THEN(SNDPGMMSG 'wrong')
    ELSE CMD(SNDPGMMSG 'inner else')
  ENDDO
  ELSE DO
    SNDPGMMSG 'wrong'
  ENDDO
  CHGVAR &OK (&OK *OR &I = 0 *AND &I = 1)
  IF &OK (SNDPGMMSG 'and before or')

  CHGVAR &N (&N + 1)
  CHGVAR &N (&N + 1)
  MONMSG MCH1210 EXEC(SNDPGMMSG 'too large')
  CHGVAR &I &NAME
  MONMSG (CPF1002 CPF0800) *N (SNDPGMMSG 'not a number')
  CHGVAR &I ' 12 '
  IF (&I = 12 *AND &N = 32767) THEN(RETURN)
  SNDPGMMSG 'wrong'
ENDPGM
