class Order { [int]$Id; [string]$Name; [double] Price() { return [Math]::Pow($this.Id, 1.5) } }

'ready'
while ($true) {
    $orders = 1..200 | ForEach-Object { [Order]@{ Id = $_; Name = "order $_" } }
    $orders | Where-Object { $_.Price() -gt 9 } | Sort-Object Name | ConvertTo-Json | ConvertFrom-Json | Format-Table | Out-String | Out-Null
    Get-ChildItem $PSHOME -Filter *.dll | Group-Object { $_.Name -replace '\..*' } | ConvertTo-Csv | Out-Null
    1..20 | ForEach-Object { try { 1 / 0 } catch { $_.Exception.ToString() } finally { Get-Date } } | Out-Null
    1..4 | ForEach-Object -Parallel { [xml]"<a n='$_'/>" | Select-Xml '//a' } | Out-Null
    Start-Sleep -Milliseconds 20
}
