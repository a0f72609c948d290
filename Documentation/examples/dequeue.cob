      * SPDX-License-Identifier: MIT
      * Reserves IMS segments and frees them with both forms of DEQ.
      *
      *   cobc -x -fstatic-call dequeue.cob -lobjlock-compat
      *        -I "$(pkg-config --variable=copydir objlock-compat)"
      *   objlock run --create IMSDEMO/PARTS:file:shrrd
      *        IMSDEMO/STOCK:file:shrrd -- ./dequeue
       IDENTIFICATION DIVISION.
       PROGRAM-ID. DEQUEUE.

       DATA DIVISION.
       WORKING-STORAGE SECTION.
       COPY DLICONST.
       COPY DLIAIB.
       01  IO-PCB.    COPY DLIPCB.
       01  PARTS-PCB. COPY DLIPCB.
       01  STOCK-PCB. COPY DLIPCB.
       01  LOCK-CLASS                PIC X VALUE "A".
       01  CLASS-CODE REDEFINES LOCK-CLASS BINARY-CHAR.
       01  ROOT-KEY                  PIC X(4) VALUE "P100".
       01  SEGMENT-KEY               PIC X(9) VALUE "P100/BOLT".

       PROCEDURE DIVISION.
           PERFORM SCHEDULE-PROGRAM
           PERFORM GET-WITH-Q
           PERFORM SHOW-RESERVED

      * Full function: the I/O PCB, and the class in a 1-byte area.
           CALL "OBJLTDLI" USING DLI-DEQ IO-PCB LOCK-CLASS
           DISPLAY "DEQ class A: status '" PCB-STATUS OF IO-PCB "'"
           PERFORM SHOW-RESERVED

      * Fast Path: any DEDB PCB, and no area.
           CALL "OBJLTDLI" USING DLI-DEQ STOCK-PCB
           DISPLAY "DEQ DEDB: status '" PCB-STATUS OF STOCK-PCB "'"
           PERFORM SHOW-RESERVED

      * The same two through an AIB.
           PERFORM GET-WITH-Q
           MOVE 1 TO AIBOALEN
           CALL "OBJLTDLI" USING DLI-DEQ AIB LOCK-CLASS
           DISPLAY "DEQ class A by AIB: return " AIBRETRN
           MOVE "STOCKPCB" TO AIBRSNM1
           CALL "OBJLTDLI" USING DLI-DEQ AIB
           DISPLAY "DEQ DEDB by AIB: return " AIBRETRN
           PERFORM SHOW-RESERVED

           CALL "OBJLTDLI" USING DLI-DEQ AIB
           DISPLAY "With nothing left: return " AIBRETRN
               ", status '" PCB-STATUS OF STOCK-PCB "'"
           CALL "OBJLTDLI" USING DLI-DEQ IO-PCB
           DISPLAY "With no area: status '" PCB-STATUS OF IO-PCB "'"
           CALL "objlock_dli_terminate"
           STOP RUN.

      * In a rehosted application, the data layer does these two.
       SCHEDULE-PROGRAM.
           CALL "objlock_dli_schedule" USING BY VALUE DLI-DB-BATCH
               DLI-MAXQ-NONE BY REFERENCE IO-PCB
           PERFORM CHECK-CALL
           CALL "objlock_dli_declare" USING PARTS-PCB "PARTSPCB"
               Z"IMSDEMO/PARTS" Z"*FILE" BY VALUE DLI-READ-ONLY
           PERFORM CHECK-CALL
           CALL "objlock_dli_declare" USING STOCK-PCB "STOCKPCB"
               Z"IMSDEMO/STOCK" Z"*FILE" BY VALUE DLI-DEDB
           PERFORM CHECK-CALL.

       GET-WITH-Q.
           CALL "objlock_dli_get" USING PARTS-PCB ROOT-KEY BY VALUE 4
               BY REFERENCE SEGMENT-KEY BY VALUE 9 CLASS-CODE
           PERFORM CHECK-CALL
           CALL "objlock_dli_get" USING STOCK-PCB ROOT-KEY BY VALUE 4
               BY REFERENCE SEGMENT-KEY BY VALUE 9 CLASS-CODE
           PERFORM CHECK-CALL.

       CHECK-CALL.
           IF RETURN-CODE NOT = 0
               DISPLAY "errno " RETURN-CODE UPON SYSERR
               STOP RUN RETURNING 1
           END-IF.

       SHOW-RESERVED.
           CALL "SYSTEM" USING
               "objlock ls IMSDEMO | awk '/ class /{print $1}' | sort".
