<!-- What the programs reach by reflection. All else is trimmed as in any program. -->
<linker>
  <assembly fullname="Aot">
    <type fullname="Objects.*" preserve="fields" />
    <type fullname="Objects.Program"><method name="Main" /></type>
    <type fullname="Roots.Program"><method name="Main" /></type>
    <type fullname="Exceptions.Program"><method name="Main" /></type>
    <type fullname="Locks.Program"><method name="Main" /></type>
    <type fullname="Hangs.Program"><method name="Main" /></type>
  </assembly>
  <assembly fullname="System.Private.CoreLib">
    <type fullname="System.Exception"><field name="_message" /><field name="_innerException" /></type>
    <type fullname="System.Threading.Lock"><method name="Enter" /><method name="Exit" /></type>
  </assembly>
</linker>
