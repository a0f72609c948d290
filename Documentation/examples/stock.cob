      *> SPDX-License-Identifier: MIT
      *> Allocates a file, locks a record, and deletes a work area.
      *>   cobc -x -fstatic-call stock.cob \
      *>     -I "$(pkg-config --variable=copydir objlock-compat)" \
      *>     $(pkg-config --libs objlock-compat)
      *>   objlock cl -c 'CRTPF QGPL/STOCK WAITRCD(*IMMED)' && ./stock
       IDENTIFICATION DIVISION.
       PROGRAM-ID. STOCK.
       DATA DIVISION.
       WORKING-STORAGE SECTION.
       COPY ERRC0100.
       COPY QCMDEXC.
       COPY QLIDLTO.
       COPY OBJLKREC.
       PROCEDURE DIVISION.
      *> A command that fails ends the program, with its message.
           MOVE "ALCOBJ OBJ((QGPL/STOCK *FILE *SHRUPD)) WAIT(0)"
             TO QCMDEXC-COMMAND
           CALL "QCMDEXC" USING QCMDEXC-COMMAND QCMDEXC-LENGTH
           DISPLAY "Allocated STOCK"

           MOVE "STOCK" TO OBJLOCK-FILE
           MOVE "BOLT-M8" TO OBJLOCK-KEY
           MOVE 7 TO OBJLOCK-KEY-LENGTH
           CALL "objlock_lock_record" USING OBJLOCK-RECORD ERRC0100
           PERFORM SHOW-OUTCOME

           MOVE "CRTDTAARA QTEMP/WORK TYPE(*CHAR)" TO QCMDEXC-COMMAND
           CALL "QCMDEXC" USING QCMDEXC-COMMAND QCMDEXC-LENGTH
           MOVE "WORK" TO QLIDLTO-OBJECT
           MOVE "QTEMP" TO QLIDLTO-LIBRARY
           MOVE "*DTAARA" TO QLIDLTO-TYPE
      *> The second time, it is gone.
           PERFORM 2 TIMES
               CALL "QLIDLTO" USING QLIDLTO-NAME QLIDLTO-TYPE
                   QLIDLTO-ASP-DEVICE QLIDLTO-REMOVE-MESSAGE ERRC0100
               PERFORM SHOW-OUTCOME
           END-PERFORM
           STOP RUN.

       SHOW-OUTCOME.
           IF ERRC-BYTES-AVAILABLE = 0
               DISPLAY "Done"
           ELSE
               DISPLAY ERRC-MESSAGE-ID " " ERRC-MESSAGE-DATA(1:
                   FUNCTION MIN(ERRC-BYTES-AVAILABLE,
                                ERRC-BYTES-PROVIDED) - 16)
           END-IF.
